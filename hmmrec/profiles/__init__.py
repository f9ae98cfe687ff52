"""A writer's samples: their storage, writer adaptation, and taught symbols."""
