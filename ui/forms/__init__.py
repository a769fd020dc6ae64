"""Forms and fields that edit a document, for any kind of model."""
