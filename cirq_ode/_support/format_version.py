"""The version that stored Cirq JSON carries, and the check of any stored version."""

FORMAT_VERSION = 1


def check_format_version(
    version: object, subject: str = "This JSON", readable: int = FORMAT_VERSION
) -> None:
    if version != readable:
        raise ValueError(
            f"{subject} has format version {version!r}, and this cirq_ode reads version "
            f"{readable}. Upgrade cirq_ode to open it."
        )
