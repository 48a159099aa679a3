<?php
// Usage: fetch.php URL. Prints the body twice: as curl gets it, and as PHP's streams get it.

$curl = curl_init($argv[1]);
curl_setopt($curl, CURLOPT_FAILONERROR, true);
curl_exec($curl) or throw new RuntimeException(curl_error($curl));
readfile($argv[1]) or throw new RuntimeException('the stream failed');
