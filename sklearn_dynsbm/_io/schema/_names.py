"""The words in which tables name their columns, and what they say in them."""

import re
from typing import Any

from ..formats._cells import simplify, words_of


def word_set(text: str) -> frozenset[str]:
    """Return the words of a text."""
    return frozenset(text.split())


_ENDS = ("node", "id", "person", "individual", "ind", "actor", "animal", "name", "user")
SPELLINGS = {
    role: words.split()
    for role, words in {
        "time": "time timestamp datetime date t ts unixtime unixts epoch when timeset "
        "start "
        "starttime timestart startdate begin onset day week month year frame snapshot "
        "wave period step timestep timeinterval season quarter",
        "time_end": "end endtime timeend enddate stop stoptime finish terminus until",
        "source": "source src from i u sender ego tail sourceid fromid fromnode "
        "fromnodeid sourcenode senderid " + " ".join(f"{e}1 {e}a" for e in _ENDS),
        "target": "target dst tgt dest destination to j v recipient receiver alter "
        "head targetid toid tonode tonodeid targetnode recipientid receiverid "
        + " ".join(f"{e}2 {e}b" for e in _ENDS),
        "weight": "weight weights count counts w",
        "individual": "individual individualid animal animalid id node person name tag "
        "vertex vertexid nodeid",
        "group": "group groupid party flock herd pod event",
        "place": "place location site room feeder roost station",
        "entry": "entry entrytime enter arrival start from first begin in onset "
        "admission admitted joined startdate starttime entrydate",
        "exit": "exit exittime leave departure end to until last stop out terminus "
        "discharge discharged left enddate endtime exitdate",
        # These two are taken only when asked for.
        "duration": "",
        "action": "",
    }.items()
}
# Spellings of time that are not taken in the presence of a plainer one.
WEAK_TIMES = SPELLINGS["time"][SPELLINGS["time"].index("day") :]
# Names that are the two ends of an edge when both are there, and no others are.
PAIRS = [
    pair.split("-")
    for pair in sorted(
        word_set(
            "home-away hometeam-awayteam team1-team2 winner-loser caller-callee "
            "exporter-importer origin-destination player1-player2 follower-followee "
            "buyer-seller actor-recipient focal-partner payer-payee lender-borrower "
            "debtor-creditor originator-beneficiary fromaccount-toaccount"
        )
    )
]
# The same for two sets of nodes, which the caller has to confirm.
TWO_MODE_PAIRS = [["userid", "itemid"], ["user", "item"]]
# Columns that list those who were together, and those who were addressed.
GATHERED = word_set(
    "authors coauthors members participants attendees attendants cast actors players "
    "individuals animals people persons inventors sponsors cosponsors signatories "
    "directors contributors"
)
ADDRESSED = word_set(
    "recipients receivers addressees mentions mentioned targets friends"
)
SENDERS = word_set("from sender author user username screenname userid")
RECIPIENTS = word_set("to recipient recipients receiver receivers addressees")
COPIES = re.compile(r"b?cc(s|list|address(es)?|emails?|recipients?)?")
GROUP_WORDS = word_set(
    "sighting encounter survey observation gathering meeting group party flock herd "
    "pod event scan"
)
# What people and animals are tied to in two-mode data.
THING_WORDS = word_set(
    "item product movie film book page plant flower paper article song track artist "
    "host venue business tag topic thread forum course board company club committee "
    "project repo video hashtag gene disease drug bill"
)
PART = re.compile(
    r"\w+(er|ee|or|ant|ent|ed|ing)|friend|contact|focal|child|node|person"
)
VALUE_WORDS = word_set(
    "value val strength rating score n num freq frequency amount tie sign volume "
    "intensity sri hwi association weight count counts total flow trade calls messages "
    "contacts interactions emails correlation similarity"
)
TIME_WORDS = {*WEAK_TIMES, "time", "timestamp", "date", "datetime", "hour", "clock"}
_UNITS = {
    name: unit
    for unit, names in {
        "ns": "ns nanoseconds",
        "us": "us µs microseconds",
        "ms": "ms msec millis milliseconds",
        "s": "s sec secs second seconds",
        "min": "min mins minute minutes",
        "h": "h hr hrs hour hours",
        "D": "d day days doy yday",
        "W": "week weeks wk",
        "month": "month months",
        "quarter": "quarter",
        "year": "year years yr season",
    }.items()
    for name in names.split()
}
# In the order in which they follow each other in a date.
UNIT_SECONDS = {
    **{"year": 12 * 2629746, "quarter": 3 * 2629746, "month": 2629746, "W": 604800},
    **{"D": 86400, "h": 3600, "min": 60, "s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
}


def unit_of(name: Any) -> str | None:
    """Return the unit of time that a name such as "day" or "time (ms)" states."""
    words = words_of(name)
    if "of" in words:  # The day of the year counts days.
        words = words[: words.index("of")]
    if len(words) == 1 and len(words[0]) == 1:  # A lone d may stand for anything.
        return None
    return next((_UNITS[word] for word in words[::-1] if word in _UNITS), None)


def is_row_number(name: Any) -> bool:
    """Tell whether a name is what R and pandas give to a column of row names."""
    return bool(re.fullmatch("|x|unnamed0|index|row|rowid", simplify(name)))


TRUTHS = {"true": "1", "yes": "1", "false": "0", "no": "0"}
ADDS = word_set(
    "+ add added create created insert form formed start begin on up open connect "
    "connected join follow 1 +1 true"
)
REMOVALS = word_set(
    "- remove removed delete deleted del dissolve dissolved end stop off down close "
    "disconnect disconnected leave unfollow 0 -1 false"
)
