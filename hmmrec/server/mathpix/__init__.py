"""The routes that take and give what Mathpix's do, so that its clients need only another address."""
