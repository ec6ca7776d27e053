"""Commands that make a workspace, add files to it, or copy it."""
