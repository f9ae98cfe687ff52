"""Scoring whole pages against their transcriptions in Markdown."""
