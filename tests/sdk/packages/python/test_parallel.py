import time

import pytest


@pytest.mark.parametrize("number", range(40))
def test_has_the_bucket_to_itself(cos, localcos, number):
    print(localcos)
    cos.put_object(Bucket="demo-1250000000", Key=f"{number}", Body=b"mine")
    time.sleep(0.05)
    listed = cos.list_objects(Bucket="demo-1250000000")["Contents"]
    assert [entry["Key"] for entry in listed] == [f"{number}", "seeded.txt"]
    assert len(localcos.requests()) == 2
