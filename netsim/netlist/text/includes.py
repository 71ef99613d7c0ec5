"""Replaces a netlist's .include and .lib lines by what they name, and takes its .control blocks out.

A "card" is one logical line, and a "dot card" is a directive. A library file may be divided into named sections, each
from `.lib NAME` to `.endl`, of which `.lib FILE NAME` includes one. The cards outside any section count as the section
whose name is "".
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from netsim import limits
from netsim.errors import NetsimError, Report, did_you_mean
from netsim.netlist.text.cards import Card
from netsim.netlist.text.fields import Field
from netsim.netlist.text.foreign_formats import refuse_foreign_format
from netsim.netlist.text.named_files import NamedFiles
from netsim.netlist.text.parser import parse_cards
from netsim.netlist.text.source_text import SourceText
from netsim.netlist.text.stock_libraries import stock_library

# Qucs-S, LTspice and PSpice name these in every netlist. They hold no parts, so whatever is missed is reported.
_INSTALLED_WITH_OTHER_TOOLS = r"(?i)(ngspice_mathfunc\.inc|standard\.(dio|bjt|mos|jft)|\bnomd?\.lib)\"?$"
_INCLUDING_CARDS = (".include", ".inc", ".incl", ".lib")
# The blocks that are no part of the circuit, each with the card that ends it. PSpice's aliases name its plots.
_BLOCK_ENDS = {".control": ".endc", ".aliases": ".endaliases"}
# All that is included may have this many words: the limit on a netlist's size, at four bytes to a word.
_MOST_INCLUDED_WORDS = limits.NETLIST_BYTES // 4
# Each include counts as this many words more, so that the limit also stops a flood of nearly empty files.
_OVERHEAD_WORDS_PER_INCLUDE = 200
# A message lists at most this many sections, to stay short.
_MOST_SECTIONS_LISTED = 10
_AFTER_END = "this comes after .end and is not read, though ngspice would read it"
# A word that is an element's name, such as R1, C_2 or Rload, and hardly the start of a sentence.
_PART_NAME = re.compile(r"[A-Za-z]+_?[0-9]\w*|[RLCVrlcv](?i:load|in|out|s|l)")


class _FileSection(NamedTuple):
    """One section of one file."""

    source: SourceText
    name: str  # in lower case


def up_to_end(cards: list[Card]) -> list[Card]:
    """Return the cards before the first .end, or all of them if there is none."""
    last = next((k for k, card in enumerate(cards) if card.is_dot_card and card.keyword == ".end"), len(cards))
    return cards[:last]


def warn_of_cards_after_end(cards: list[Card], report: Report) -> None:
    """Warn of the first element or directive after the main file's .end, which netsim skips and ngspice would read.

    People also leave notes in plain words there, so a line that looks like neither gets no warning.
    """
    for card in cards[len(up_to_end(cards)) :]:
        is_part = len(card.words) > 3 and _PART_NAME.fullmatch(card.words[0])  # a name, two nodes and a value
        is_directive = re.fullmatch(r"\.[a-z]+", card.keyword) and card.keyword != ".end"
        if is_part or is_directive:
            report.warn(_AFTER_END, card.place())
            return


class Includer:
    """Expands the includes of one netlist, and collects the commands of the .control blocks that it meets."""

    def __init__(self, named_files: NamedFiles, report: Report) -> None:
        """Start with no file read. `named_files` finds and reads the files, and `report` takes their faults."""
        self._named_files = named_files
        self._report = report
        self._files: dict[SourceText, dict[str, list[Card]]] = {}  # for each file, the cards of each section
        self._open: list[_FileSection] = []  # the sections that are being expanded, outermost first
        self._included_words = 0  # the size of all that has been included, counted towards its limit
        self.commands: list[Card] = []  # the lines of the .control blocks; none is ever run

    def expand(self, source: SourceText, cards: list[Card]) -> Iterator[Card]:
        """Yield the main file's cards, with the cards of each included file or section in its place."""
        self._files[source] = self._split_into_sections(cards)
        return self._expand_section(_FileSection(source, name=""))  # the cards outside any named section

    def _split_into_sections(self, cards: list[Card]) -> dict[str, list[Card]]:
        """Return a file's cards by the name of their section, and move the lines of .control blocks to `commands`.

        A section runs from `.lib NAME` to `.endl`. The cards outside any section go under the name "".
        """
        dot_cards = [card for card in cards if card.is_dot_card]
        # A "block" is a run of lines that is no part of the circuit. _BLOCK_ENDS maps the keyword that opens a block
        # to the keyword that closes it, as .control to .endc.
        boundary_keywords = (".endl", *_BLOCK_ENDS, *_BLOCK_ENDS.values())
        has_sections_or_blocks = any(card.keyword in boundary_keywords for card in dot_cards)
        if not has_sections_or_blocks:
            return {"": cards}
        section_starts = _section_starts(dot_cards)
        sections: dict[str, list[Card]] = {"": []}
        current = sections[""]
        open_block: Card | None = None  # the .control or .aliases card whose end has not come yet
        for card in cards:
            keyword = card.keyword if card.is_dot_card else ""
            if open_block:
                if keyword == _BLOCK_ENDS[open_block.keyword]:
                    open_block = None
                elif open_block.keyword == ".control":  # the lines of an .aliases block are dropped
                    self.commands.append(card)
            elif keyword in _BLOCK_ENDS:
                open_block = card
            elif keyword in _BLOCK_ENDS.values():
                continue  # an end with no block to close is ignored
            elif card in section_starts:
                section_name = card.words[1].strip("\"'").lower()
                current = sections.setdefault(section_name, [])
            elif keyword == ".endl":
                current = sections[""]
            else:
                current.append(card)
        if open_block:
            raise open_block.error(f"this {open_block.keyword} block has no {_BLOCK_ENDS[open_block.keyword]}")
        return sections

    def _expand_section(self, section: _FileSection) -> Iterator[Card]:
        """Yield the cards of one section of a file, with each .include or .lib replaced by the cards that it names.

        A file that cannot be read is reported and skipped. Includes that nest too deeply or add up to too much raise an
        error.
        """
        self._open.append(section)  # this stack shows the depth of nesting, and any file that includes itself
        for card in self._files[section.source][section.name]:
            if not card.is_dot_card or card.keyword not in _INCLUDING_CARDS:
                yield card
                continue
            try:
                included = self._load_section(card)
            except NetsimError as error:
                self._report.add(error)
                continue
            if included:  # it is None for a missing file that is not needed
                # Count the included words, so that files which include each other many times cannot fill the memory.
                words = sum(len(inner.words) for inner in self._files[included.source][included.name])
                self._included_words += _OVERHEAD_WORDS_PER_INCLUDE + words
                if len(self._open) > limits.NESTING or self._included_words > _MOST_INCLUDED_WORDS:
                    raise card.error("the included files go beyond the limit on nesting or on size")
                yield from self._expand_section(included)
        self._open.pop()

    def _library_cards(self, source: SourceText) -> list[Card]:
        """Return the cards of an included file: all those before its .end, and the subcircuits and models after it.

        Libraries are often several files joined together, each with its own .end. Any other card after the .end is left
        out, and the first of those gets a warning.
        """
        refuse_foreign_format(source)  # such as a schematic or an encrypted library
        everything = parse_cards(source)
        cards = up_to_end(everything)
        open_subcircuits = 0
        first_unread = None
        for card in everything[len(cards) :]:
            if card.keyword == ".subckt":
                open_subcircuits += 1
            if open_subcircuits:  # every card from .subckt to its .ends is kept
                cards.append(card)
                if card.keyword == ".ends":
                    open_subcircuits -= 1
            elif card.keyword == ".model":
                cards.append(card)
            elif card.keyword != ".end" and not first_unread:
                first_unread = card
        if first_unread:
            self._report.warn(_AFTER_END, first_unread.place())
        return cards

    def _load_section(self, card: Card) -> _FileSection | None:
        """Read the file that an .include or .lib card names, and return the section that the card asks for.

        Return None if the file is missing but is not needed, such as the standard.dio that LTspice names by itself.
        """
        file_field, name = self._file_and_section_name(card)
        exists = self._named_files.find(file_field, self._report)
        if not exists and re.search(_INSTALLED_WITH_OTHER_TOOLS, file_field.text):
            return None
        # For a few of LTspice's own op-amp libraries, netsim has a built-in stand-in.
        stand_in = None if exists else stock_library(file_field, self._report)
        source = stand_in or self._named_files.source(file_field, self._report)
        if source not in self._files:
            self._files[source] = self._split_into_sections(self._library_cards(source))

        # The cards outside any section are kept under the name "", which a card that names no section asks for.
        sections = self._files[source]
        has_only_named_sections = not sections[""] and len(sections) > 1
        lacks_section_name = not name and has_only_named_sections
        if name not in sections or lacks_section_name:
            known = [section for section in sections if section]
            listed = ", ".join(known[:_MOST_SECTIONS_LISTED]) if known else "none"
            hint = did_you_mean(name, known) or f"; it has {listed}"
            raise card.error(f"name a section that {source.name} has{hint}", first=file_field.last + 1)
        if _FileSection(source, name) in self._open:  # it is among the sections that are being expanded now
            raise file_field.error(f"{source.name} includes itself")
        return _FileSection(source, name)

    def _file_and_section_name(self, card: Card) -> tuple[Field, str]:
        """Return the words of an .include or .lib card that name the file, and the section's name or "".

        A file's name may hold spaces. So the last word of a .lib card names a section only if all the words together
        name no file.
        """
        if len(card.words) < 2:
            raise card.error("the file's name is missing", first=1)
        whole = Field(card, 1, len(card.words) - 1)
        may_name_a_section = card.keyword == ".lib" and len(card.words) > 2
        if may_name_a_section and not self._named_files.find(whole, self._report):
            without_last_word = whole._replace(last=whole.last - 1)
            section_name = card.words[-1].strip("\"'").lower()
            return without_last_word, section_name
        return whole, ""


def _section_starts(dot_cards: list[Card]) -> set[Card]:
    """Return the cards `.lib NAME` that start a section of a library.

    Such a card looks just like `.lib FILE`, which includes a file. It starts a section only if an .endl follows before
    the next card of that form.
    """
    starts = set()
    candidate = None  # the latest .lib card with just one word after it, until an .endl comes
    for card in dot_cards:
        if card.keyword == ".lib" and len(card.words) == 2:
            candidate = card
        elif card.keyword == ".endl" and candidate:
            starts.add(candidate)
            candidate = None
    return starts
