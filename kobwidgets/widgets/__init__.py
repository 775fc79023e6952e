"""The Explorer and the Walkthrough. Controls edit one state object, and panels observe it."""
