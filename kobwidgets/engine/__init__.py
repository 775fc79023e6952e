"""From data and a Spec to numbers. No display code lives here."""
