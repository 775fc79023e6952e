"""The models. Each turns a Problem into a Fit, and knows no method."""
