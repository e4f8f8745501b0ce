"""Each reason to stop, and each doubt, has a file for which it holds."""

import io
import re

import pytest

from oneshot_fast._app.files import stops
from oneshot_fast._app.files.options import Options, Unclear
from oneshot_fast._app.files.reader import read_quietly, read_test

SHOTS = {"is_sensitivity": True}
FLAGS = "|2,1,3|2,0,37|4,1,7|4,0,33"


def rising(rows):
    return "hours,n,dead|" + "|".join(f"{t},50,{t + 9}" for t in range(1, rows + 1))


# In the order of the messages: the predicate's name, a file, and any options.
FILES = [
    ("has_unit_by_code_page", "Oven (\xa2K),hours,n,dead|140,5,9,1|160,5,9,3", {}),
    ("ends_intervals", "start,stop,event,age|0,10,1,45|0,25,0,52|0,7,1,61", {}),
    ("ends_intervals", "start,end,n,failed,age|0,8,50,2,3|8,9,48,3,3|0,8,50,5,7|8,9,45,8,7", {}),
    ("may_hold_the_times", "Ageing (weeks),85,105|4,1/20,3/20|8,4/20,9/20", {}),
    ("may_be_start", "t,State,n,Prior|3,Failed,7,0|6,Failed,7,3|9,Failed,4,6|9,Passed,8,9", {}),
    ("counts_lives", "hours,status,Pcs|10,F,2|20,F,1|30,C,9", {}),
    ("counts_lives", "start,end,Mass|0,10,51|10,20,47|20,,38|10,20,33|20,,46|20,,38", {}),
    ("may_number_kinds", "type,age,n,dead|1,2,9,1|2,2,9,3|5,2,9,2|1,4,9,3", {}),
    ("may_be_replicates", "age,tank,n,dead|5,1,25,1|5,2,25,12|10,1,25,2|10,2,25,19", {}),
    ("is_running_total", "hours,n,failed,left|168,77,1,76|500,77,2,74|1000,77,4,70", {}),
    ("is_other_outcome", "hours,n,dead,dead later|1,20,1,2|2,20,3,7|4,20,8,13", {}),
    ("is_lifetime", "hours,TTF,result|10,7,fail|20,20,pass|20,13,fail", {}),
    ("may_be_frequencies", "age,failed,wt" + FLAGS, {}),
    ("may_be_number_tested", "Years,Failures,Sound|3,1,39|6,0,40|9,1,39|12,0,40", {}),
    ("repeats_a_frequency", "age,result,frequency|2,fail,50|2,fail,50|2,pass,60", {}),
    ("weighs_a_flag", "age,failed,count" + FLAGS, {}),
    ("weighs_a_flag", "age,failed,count|1,0,14|2,0,11|3,1,4|4,0,9", {}),
    ("may_count_failures", "Start,End,Leaking,On test|0,2,1,90|5,8,9,89", {}),
    ("may_count_those_on_test", "start,end,at risk|0,10,50|10,20,45|20,30,38", {}),
    ("has_open_end", "from,to,n,failed|0,5,40,2|5,,50,9", {}),
    ("is_named_cumulative", "hours,tested,cumulative failures|168,50,2|500,50,5", {}),
    ("tests_survivors", "hours,on test,failures|168,50,2|500,48,3|1000,45,7", {}),
    ("is_named_read_out", "Readout (h),n,failed|168,77,1|500,77,2|1000,77,4", {}),
    ("counts_new_failures", "From,To,n,failures|0,168,77,1|168,500,77,2|500,1000,77,4", {}),
    ("never_falls", rising(29), {}),
    ("never_falls", rising(12), {}),
    ("has_one_size_a_row", "Lot,Sample size,168 h,500 h,1000 h|A,50,2,5,12", {}),
    ("belies_the_kind", "hours,n,cum failed|1,50,2|2,50,3", {"readouts": "new"}),
    ("counts_like_results", "age,failed,Freq" + FLAGS, {"readouts": "new"}),
    ("may_carry_over_gaps", "start,end,n,failed|0,10,50,0|20,30,40,3|40,50,31,4",
     {"start": "start"}),
    ("may_omit_the_first_interval", "start,end,at risk,failed|120,180,90,21|180,276,69,25", {}),
    ("has_exact_times", "hours,failed|120,1|340,1|410,1|560,1|905,1", {}),
    ("has_exact_times", "time,event|28,0|60,1|55,0|42,1", {}),
    ("may_have_inspections", "Week,Failed,Censored|1,2,0|2,5,3|3,4,1|4,6,20", {}),
    ("may_mark_censoring", "Lifetime,delta|197,1|806,0|83,0|388,1", {}),
    ("is_not_of_lives", "Hours,n,failed|100,40,3|250,40,7", {"layout": "lives"}),
    ("has_survivors_with_two_ages", "start,end,status|10,20,F|10,30,C|0,15,C|5,40,F", {}),
    ("may_be_last_inspection", "start,end,result|10,20,fail|10,30,pass|0,15,pass|5,40,fail",
     {"start": "start"}),
    ("closes_the_last_interval", "start,end,count|0,12,4|12,24,7|24,24,9", {}),
    ("may_end_in_a_code", "start,end,count|0,10,3|10,20,5|20,9999,30", {}),
    ("may_count_shots", "volts,result,Qty of parts|1,Go,2|1,No-Go,8|2,Go,7", SHOTS),
    ("counts_at_several_times", "dose,hours,n,dead|1,24,9,1|2,24,9,4|1,48,9,3|2,48,9,8", SHOTS),
    ("may_count_all_shots", "volts,Fired,Misfires|1,10,7|2,10,2", SHOTS),
    ("weighs_a_flag", "volts,fired,count" + FLAGS, SHOTS),
]  # fmt: skip
MESSAGES = [
    (reason, kind)
    for reason in stops.REASONS
    for kind in ("stop", "doubt")
    if getattr(reason, kind)
]


@pytest.mark.parametrize(
    ("row", "case"), list(zip(MESSAGES, FILES, strict=True)), ids=[x[0] for x in FILES]
)
def test_reason(row, case):
    (reason, kind), (name, text, options) = row, case
    assert reason.holds.__name__ == name
    message = ".*".join(map(re.escape, re.split(r"\{\w+\}", getattr(reason, kind))))
    source = io.BytesIO(text.replace("|", "\n").encode("latin-1"))
    read = read_test if options is SHOTS else read_quietly
    if kind == "doubt":
        notices = read(source, Options(**options))._origin.notices
        assert any(x.kind == "other reading" and re.fullmatch(message, x.text) for x in notices)
    else:
        with pytest.raises(Unclear, match=message):
            read(source, Options(**options))
