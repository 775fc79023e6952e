from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st

import kobwidgets as kob

SCRIPTS = [
    "svyset firm [ pw = wt ] , strata ( stratum ) \n oaxaca y ( s : educ ex* ) normalize ( b. r1 r2 r3 ) if educ > 9 "
    "in 2 / l , by ( female ) svy ( , subpop ( union ) ) w ( 1 ) x1 ( educ 12 )",
    "tab region , gen ( d ) \n oaxaca wage educ d2 - d3 , by ( female ) d ( a : d? ) cat ( d? ) "
    "model2 ( heckman , two sel ( works = kids ) )",
    "eststo m : reg y i. female ## c. educ ## c. ( exper z ) kids \n xtoaxaca exper z , groupvar ( female ) "
    "groupcat ( 0 1 ) timevar ( educ ) times ( 9 / 10 ) model ( m ) change ( ssm ) blocks ( b = ( z ) )",
]
WORDS = sorted(
    {word for script in SCRIPTS for word in script.split(" ")} | {"", "#", '"', "||", "_cons", "sex", "1e999"}
)


@settings(max_examples=150)
@given(st.sampled_from(SCRIPTS), st.lists(st.tuples(st.integers(0, 70), st.sampled_from(WORDS)), max_size=2))
def test_a_slip_of_the_pen_gives_a_result_or_a_kob_error(wages, script, slips):
    words = script.split(" ")
    for at, word in slips:
        words[at % len(words)] = word
    text = " ".join(words).replace(". ", ".")
    with suppress(*[kob.KobError] * bool(slips)):
        assert "difference" in set(kob.from_stata_command(text, wages).tidy()["component"])
