"""The machinery behind the methods, internal to epilib: roots, branches, orbits and integration."""
