"""The time-varying reproduction number, from incidence and a serial interval."""
