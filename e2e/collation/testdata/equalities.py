"""Prints, as JSON, each text that a collation of MariaDB equates with printable ASCII.

Arguments: the database's URI, and a regular expression for the collations to leave out.
The texts are every code point, every pair of ASCII characters, and every ASCII letter with a
combining accent. Only the first level of weights is compared, which equates the most.
"""

import json
import re
import string
import sys
from collections.abc import Iterator

import sqlalchemy as sa

PRINTABLE = [chr(c) for c in range(0x20, 0x7F)]
PAIRS = [a + b for a in PRINTABLE for b in PRINTABLE]
ACCENTED = [a + chr(accent) for a in string.ascii_letters for accent in range(0x300, 0x370)]


def spellings(weight: bytes, tokens: dict[bytes, set[str]]) -> Iterator[str]:
    """Yields the ways to join tokens into a text of that weight."""
    if not weight:
        yield ""
    for end in range(1, len(weight) + 1):
        for token in tokens.get(weight[:end], ()):
            for rest in spellings(weight[end:], tokens):
                yield token + rest


def equalities(db: sa.Connection, collation: str) -> Iterator[tuple[str, str]]:
    weight = f"WEIGHT_STRING(t COLLATE {collation} LEVEL 1)"
    weights = dict(db.execute(sa.text(f"SELECT t, {weight} FROM short_texts")).all())
    # A collation may read a pair as one letter, as Danish does "aa".
    contractions = [p for p in PAIRS if weights[p] != weights[p[0]] + weights[p[1]]]
    tokens: dict[bytes, set[str]] = {}
    for token in PRINTABLE + contractions:
        tokens.setdefault(weights[token], set()).add(token.lower())
    starts = ", ".join(f"x'{w[:2].hex()}'" for w in [b"", *tokens])
    query = f"SELECT t, {weight} FROM code_points WHERE LEFT({weight}, 2) IN ({starts})"
    candidates = {t: weights[t] for t in contractions + ACCENTED}
    candidates.update(db.execute(sa.text(query)).all())
    for text, w in candidates.items():
        for plain in spellings(w, tokens):
            yield text, plain


def main(uri: str, left_out: str) -> None:
    with sa.create_engine(uri).connect() as db:
        db.execute(sa.text("CREATE TEMPORARY TABLE short_texts (t VARCHAR(2))"))
        db.execute(
            sa.text("INSERT INTO short_texts VALUES (:t)"),
            [{"t": t} for t in PRINTABLE + PAIRS + ACCENTED],
        )
        db.execute(
            sa.text(
                "CREATE TEMPORARY TABLE code_points (t VARCHAR(1)) SELECT CHAR(seq USING utf32) t"
                " FROM seq_0_to_1114111 WHERE seq NOT BETWEEN 0xD800 AND 0xDFFF"
            )
        )
        collations = db.scalars(
            sa.text(
                "SELECT full_collation_name"
                " FROM information_schema.collation_character_set_applicability"
                " WHERE character_set_name = 'utf8mb4'"
            )
        ).all()
        found: dict[tuple[str, str], str] = {}
        for collation in collations:
            if not re.search(left_out, collation):
                for pair in equalities(db, collation):
                    found.setdefault(pair, collation)
    json.dump([{"text": t, "ascii": a, "collation": c} for (t, a), c in found.items()], sys.stdout)


main(*sys.argv[1:])
