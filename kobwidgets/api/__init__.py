"""The public functions: arguments become a Spec, and the engine's findings a result."""
