"""K and p-values, from the bundled tables or a user's."""
