"""Routes, guards and workers behind `service.app`."""
