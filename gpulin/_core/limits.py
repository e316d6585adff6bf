"""The largest problems that are accepted. Each is checked before anything is allocated."""

# Tuned: at each limit one problem already takes from seconds to minutes, or gigabytes.
MAX_DEGREE = 20_000
MAX_PENCIL_SIZE = 4_096
MAX_TERMS = 4_096  # a ratio counts as one
MAX_SAMPLES = 2**27  # of one problem's splines together. The kernels count them in 32 bits.
MAX_PIECE_DEGREE = 50
MAX_CHANGE_OF_BASIS = 2**28  # entries, which are 2 GiB of float64


def check_degree(degree: int) -> None:
    if degree > MAX_DEGREE:
        raise ValueError(
            f"degree {degree} is above the limit of {MAX_DEGREE}. The coefficients run along "
            "the last axis, and the problems along the axes before it."
        )


def check_terms(count: int) -> None:
    if count > MAX_TERMS:
        raise ValueError(
            f"a sum of {count} terms is above the limit of {MAX_TERMS}. Add the coefficients of "
            "terms that share a basis, or put separate problems along a leading axis."
        )


def check_samples(count: int) -> None:
    if count > MAX_SAMPLES:
        raise ValueError(
            f"{count} samples in one problem are above the limit of {MAX_SAMPLES}. Cut the series "
            "into rows."
        )


def check_pencil_size(size: int, remedy: str = "") -> None:
    if size > MAX_PENCIL_SIZE:
        raise ValueError(
            f"a pencil of size {size} is above the limit of {MAX_PENCIL_SIZE}. {remedy}".strip()
        )


def check_change_of_basis(entries: int, remedy: str) -> None:
    if entries > MAX_CHANGE_OF_BASIS:
        raise ValueError(
            f"this pencil needs a change of basis with {entries} entries, which is above the "
            f"limit of {MAX_CHANGE_OF_BASIS}. {remedy}"
        )
