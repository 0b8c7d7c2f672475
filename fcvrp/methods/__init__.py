"""The methods by name: what each supports, and how it joins a search to a model."""
