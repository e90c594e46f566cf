from hypothesis import strategies as st

# Sizes that are used in turn until the signal ends: empty, single, odd and large blocks.
block_sizes = st.lists(st.sampled_from([0, 1, 2, 7, 10, 33, 250, 1001, 20_000]), min_size=1, max_size=8).filter(
    lambda sizes: sum(sizes) >= 7 * len(sizes)
)


def cut(samples, sizes):
    at = 0
    while at < len(samples):
        for size in sizes:
            yield samples[at : at + size]
            at += size
