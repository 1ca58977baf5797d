def without_additions(today, older):
    """Today's value, less the fields that the older one lacks."""
    if isinstance(today, dict) and isinstance(older, dict):
        return {key: without_additions(today.get(key), older[key]) for key in older}
    if isinstance(today, list) and isinstance(older, list) and len(today) == len(older):
        return list(map(without_additions, today, older))
    return today
