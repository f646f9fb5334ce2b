"""JSON Schemas: the definition of the formats, enforced at run time."""
