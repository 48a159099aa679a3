"""Pictures through the COS SDK."""

import base64
import json

from support.cos import Bucket
from support.pictures import png, size_of

RULES = [
    {"fileid": "small.png", "rule": "imageMogr2/thumbnail/20x20>"},
    {"fileid": "/b.webp", "rule": "imageView2/format/webp"},
]
OPERATIONS = json.dumps({"is_pic_info": 1, "rules": RULES})


def test_upload_is_processed_and_its_answer_read(bucket):
    _, answer = bucket.ci_put_object(Key="dir/a.png", Body=png(80, 40), PicOperations=OPERATIONS, EnableMD5=True)
    assert answer["OriginalInfo"]["ImageInfo"]["Ave"] == "0xc86432"
    small, converted = answer["ProcessResults"]["Object"]
    assert (small["Key"], small["Width"], converted["Key"], converted["Format"]) == (
        "dir/small.png",
        "20",
        "b.webp",
        "webp",
    )
    assert size_of(bucket.get("dir/small.png")) == (20, 10)


def test_stored_picture_is_processed_described_and_downloaded(bucket, tmp_path):
    bucket.put_object(Key="a.png", Body=png(80, 40))
    _, answer = bucket.ci_image_process(Key="a.png", PicOperations=OPERATIONS)
    assert len(answer["ProcessResults"]["Object"]) == 2
    assert json.loads(bucket.ci_get_image_info(Key="a.png")[1])["width"] == "80"
    bucket.ci_get_object(Key="a.png", DestImagePath=tmp_path / "half", Rule="imageMogr2/thumbnail/!50p")
    assert size_of((tmp_path / "half").read_bytes()) == (40, 20)


def test_font_flag_decides_how_text_looks(start_server, tmp_path):
    rule = "watermark/2/fontsize/30/text/" + base64.urlsafe_b64encode(b"Hello").decode()

    def marked(*flags):
        bucket = Bucket.create(start_server(*flags))
        bucket.put_object(Key="a.png", Body=png(120, 60))
        bucket.ci_get_object(Key="a.png", DestImagePath=tmp_path / "marked", Rule=rule)
        return (tmp_path / "marked").read_bytes()

    folder = "/usr/share/fonts/truetype/dejavu"
    assert marked("--font", f"{folder}/DejaVuSerif.ttf") != marked() == marked("--font", f"{folder}/DejaVuSans.ttf")
