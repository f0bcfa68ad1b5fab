"""The intermediate representation: an immutable tree whose leaves end up as gates."""
