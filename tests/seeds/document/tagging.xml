<Tagging><TagSet><Tag><Key>a</Key><Value>b&amp;c</Value></Tag><Tag><Key><![CDATA[k]]></Key><Value>&#x732B;</Value></Tag></TagSet></Tagging>
