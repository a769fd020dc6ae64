"""The forms that edit a compartment model."""
