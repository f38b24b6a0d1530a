"""The version that stored Cirq JSON carries."""

FORMAT_VERSION = 1


def check_format_version(version: object) -> None:
    if version != FORMAT_VERSION:
        raise ValueError(
            f"This JSON has format version {version!r}, and this cirq_ode reads version "
            f"{FORMAT_VERSION}. Upgrade cirq_ode to open it."
        )
