"""The campaign's judge. ``docs/judge.md`` has its rules in words, under the same numbers."""
