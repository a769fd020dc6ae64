"""From a scenario to its result: singly, as an ensemble, or in batches."""
