_addresses: dict[str, int]
