"""The settings that a user can write as TOML: presets, analysis plans, protocols and rating scales."""
