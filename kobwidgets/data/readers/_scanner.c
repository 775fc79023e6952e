/* Plain lines of delimited text, split and converted without the interpreter's lock. _scanner.pyi has the contract.

The lines go through in batches that fit the processor's cache: first the edges of their fields are found, and then
each column is converted. The text may be a mapped file that another program changes meanwhile, so no bound may rest
on reading a byte twice. */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include "_numbers.h"

/* The bits of NaN, which no integer that we accept has. */
#define GAP INT64_C(0x7FF8000000000000)
#define FIELDS_IN_BATCH 4096
#define FEWEST_LINES_IN_BATCH 32

typedef struct {
    uint32_t start, end;
} Field;

typedef union {
    int64_t integer;
    double real;
    Field field;
} Slot;

typedef struct {
    char kind;
    Py_buffer slots;
    /* The gaps among numbers, or the bytes of text. */
    size_t count;
} Column;

typedef struct {
    Text text, gap;
    unsigned char separator;
    bool has_quotes, is_in_quotes;
    size_t width, searched, found;
    /* Where the batch's fields start. Each ends just before the next, at a separator or a line end. */
    uint32_t *starts;
} Scan;

/* A bit for each of 64 bytes that is one of the two signs. Compilers turn the first loop into vector instructions. */
static inline uint64_t bits_of(const unsigned char *bytes, unsigned char one, unsigned char other) {
    unsigned char flags[64];
    uint64_t bits = 0, word;
    for (int at = 0; at < 64; at++) flags[at] = (bytes[at] == one) | (bytes[at] == other);
    for (int at = 0; at < 64; at += 8) {
        memcpy(&word, flags + at, 8);
        bits |= (word * UINT64_C(0x0102040810204080)) >> 56 << at;
    }
    return bits;
}

/* Find the ends of at least so many fields, and of at most 63 more. */
static bool find_fields(Scan *scan, size_t wanted) {
    size_t at = scan->searched, found = scan->found;
    for (; found < wanted && at <= scan->text.size; at += 64) {
        unsigned char padded[64] = {0};
        const unsigned char *bytes = scan->text.bytes + at;
        size_t left = scan->text.size - at;
        if (left < 64) {
            bytes = memcpy(padded, bytes, left);
            padded[left] = '\n';
        }
        uint64_t edges = bits_of(bytes, scan->separator, '\n');
        if (scan->has_quotes) {
            /* A byte is inside if an odd number of quotation marks come before it. */
            uint64_t inside = bits_of(bytes, '"', '"') ^ scan->is_in_quotes;
            for (int step = 1; step < 64; step *= 2) inside ^= inside << step;
            edges &= ~inside;
            scan->is_in_quotes = inside >> 63;
        }
        for (; edges; edges &= edges - 1) scan->starts[++found] = (uint32_t)(at + lowest_bit(edges) + 1);
    }
    scan->searched = at, scan->found = found;
    return found >= wanted;
}

/* The field without its quotation marks, and without the carriage return of a Windows line end. */
static inline Field field_at(Text text, const uint32_t *starts, bool has_quotes, bool is_last) {
    Field field = {starts[0], starts[1] - 1};
    if (is_last && field.end > field.start && text.bytes[field.end - 1] == '\r') field.end--;
    if (has_quotes && field.end > field.start + 1 && text.bytes[field.start] == '"' && text.bytes[field.end - 1] == '"')
        field.start++, field.end--;
    return field;
}

static inline bool convert(const Scan *scan, size_t position, size_t lines, char kind, Slot *slots, size_t *count) {
    const Text text = scan->text, gap = scan->gap;
    const size_t width = scan->width;
    const bool has_quotes = scan->has_quotes, is_last = position == width - 1;
    const uint32_t *starts = scan->starts + position;
    for (Slot *slot = slots; slot < slots + lines; slot++, starts += width) {
        Field field = field_at(text, starts, has_quotes, is_last);
        if (kind == 't') {
            slot->field = field;
            *count += field.end - field.start;
        } else if (!(kind == 'i' ? read_integer(text, field.start, field.end, &slot->integer)
                                 : read_float(text, field.start, field.end, &slot->real))) {
            if (field.end - field.start != gap.size || memcmp(text.bytes + field.start, gap.bytes, gap.size))
                return false;
            slot->integer = GAP;
            ++*count;
        }
    }
    return true;
}

static bool scan_lines(Scan *scan, Column *columns, size_t lines, size_t batch) {
    scan->has_quotes = memchr(scan->text.bytes, '"', scan->text.size) != NULL;
    for (size_t done = 0; done < lines; done += batch) {
        if (batch > lines - done) batch = lines - done;
        size_t fields = batch * scan->width;
        if (!find_fields(scan, fields)) return false;
        /* There are as many line ends as lines. So if each last field has one, no other field has. */
        for (size_t last = scan->width; last <= fields; last += scan->width)
            if (byte_at(scan->text, scan->starts[last] - 1) != '\n') return false;
        for (size_t at = 0; at < scan->width; at++) {
            Slot *slots = (Slot *)columns[at].slots.buf + done;
            size_t count = 0;
            /* A constant kind gives each its own loop. */
            bool is_plain = columns[at].kind == 'i'   ? convert(scan, at, batch, 'i', slots, &count)
                            : columns[at].kind == 'f' ? convert(scan, at, batch, 'f', slots, &count)
                                                      : convert(scan, at, batch, 't', slots, &count);
            if (!is_plain) return false;
            columns[at].count += count;
        }
        scan->found -= fields;
        memmove(scan->starts, scan->starts + fields, (scan->found + 1) * sizeof *scan->starts);
    }
    /* The line end that was added past the text counts only if the text lacks its own. */
    return scan->starts[0] == scan->text.size + (scan->text.bytes[scan->text.size - 1] != '\n');
}

static void to_floats(Slot *slots, size_t lines) {
    for (Slot *slot = slots; slot < slots + lines; slot++)
        if (slot->integer != GAP) slot->real = (double)slot->integer;
}

/* Copy the fields to `joined`, which has room for `size` bytes, and leave in each slot where its field ends there. */
static void join(Text text, Slot *slots, size_t lines, char *joined, size_t size) {
    size_t end = 0;
    for (Slot *slot = slots; slot < slots + lines; slot++) {
        size_t start = slot->field.start, length = slot->field.end - start;
        /* A copy of fixed length is quicker, and the next field overwrites what is too much. */
        if (length <= 16 && start + 16 <= text.size && end + 16 <= size)
            memcpy(joined + end, text.bytes + start, 16);
        else
            memcpy(joined + end, text.bytes + start, length);
        slot->integer = (int64_t)(end += length);
    }
}

static PyObject *finished(Text text, Column *column, size_t lines) {
    bool is_text = column->kind != 'i' && column->kind != 'f';
    PyObject *result =
        is_text ? PyBytes_FromStringAndSize(NULL, (Py_ssize_t)column->count) : PyLong_FromSize_t(column->count);
    if (result && (is_text || (column->kind == 'i' && column->count))) {
        char *bytes = is_text ? PyBytes_AsString(result) : NULL;
        Py_BEGIN_ALLOW_THREADS
        if (is_text)
            join(text, column->slots.buf, lines, bytes, column->count);
        else
            to_floats(column->slots.buf, lines);
        Py_END_ALLOW_THREADS
    }
    return result;
}

static bool are_ready(Column *columns, const char *kinds, PyObject *slots, size_t lines) {
    for (size_t at = 0; kinds[at]; at++) {
        Py_buffer *view = &columns[at].slots;
        columns[at].kind = kinds[at];
        PyObject *item = PyList_GetItem(slots, (Py_ssize_t)at);
        if (!item || PyObject_GetBuffer(item, view, PyBUF_WRITABLE) < 0) return false;
        if ((size_t)view->len / sizeof(Slot) != lines || (uintptr_t)view->buf % sizeof(Slot)) {
            PyErr_SetString(PyExc_ValueError, "Each column needs one aligned slot for each line.");
            return false;
        }
    }
    return true;
}

static PyObject *scan_block(PyObject *module, PyObject *arguments) {
    Py_buffer block;
    Py_ssize_t lines;
    int separator;
    const char *kinds, *gap;
    PyObject *slots, *results = NULL;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "y*nCssO!", &block, &lines, &separator, &gap, &kinds, &PyList_Type, &slots))
        return NULL;
    size_t width = strlen(kinds), batch = FEWEST_LINES_IN_BATCH + FIELDS_IN_BATCH / (width + 1);
    Scan scan = {
        .text = {block.buf, (size_t)block.len},
        .gap = {(const unsigned char *)gap, strlen(gap)},
        .separator = (unsigned char)separator,
        .width = width,
        .starts = PyMem_Calloc(batch * width + 64, sizeof(uint32_t)),
    };
    Column *columns = PyMem_Calloc(width, sizeof(Column));
    if (!columns || !scan.starts)
        PyErr_NoMemory();
    else if (are_ready(columns, kinds, slots, (size_t)lines)) {
        bool is_usual = separator == ',' || separator == ';' || separator == '\t' || separator == '|';
        bool is_plain = is_usual && width && block.len && block.len < INT32_MAX;
        Py_BEGIN_ALLOW_THREADS
        is_plain = is_plain && scan_lines(&scan, columns, (size_t)lines, batch);
        Py_END_ALLOW_THREADS
        results = is_plain ? PyList_New((Py_ssize_t)width) : Py_NewRef(Py_None);
        for (size_t at = 0; is_plain && results && at < width; at++) {
            PyObject *result = finished(scan.text, columns + at, (size_t)lines);
            if (!result || PyList_SetItem(results, (Py_ssize_t)at, result) < 0) Py_CLEAR(results);
        }
    }
    for (size_t at = 0; columns && at < width; at++) PyBuffer_Release(&columns[at].slots);
    PyMem_Free(columns);
    PyMem_Free(scan.starts);
    PyBuffer_Release(&block);
    return results;
}

static PyMethodDef FUNCTIONS[] = {{"scan", scan_block, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};
static PyModuleDef MODULE = {PyModuleDef_HEAD_INIT, "_scanner", NULL, 0, FUNCTIONS, NULL, NULL, NULL, NULL};

PyMODINIT_FUNC PyInit__scanner(void) {
    fill_powers();
    return PyModule_Create(&MODULE);
}
