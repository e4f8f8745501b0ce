KINDS: tuple[int, int]
addresses: dict[str, int]
