import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNotNull;
import static org.junit.jupiter.api.Assertions.assertTrue;

import com.qcloud.cos.COSClient;
import com.qcloud.cos.ClientConfig;
import com.qcloud.cos.auth.BasicCOSCredentials;
import com.qcloud.cos.region.Region;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Run this with: localcos run --bucket demo -- mvn test */
class StorageTest {
  private static final String BUCKET = "demo-1250000000";

  /** Posts to the control API. Outside `localcos run` it fails the test before an SDK can reach the cloud. */
  static void control(String route, String body) throws Exception {
    String url = System.getenv("LOCALCOS_URL");
    assertNotNull(url, "run the tests under localcos run");
    HttpRequest request =
        HttpRequest.newBuilder(URI.create(url + "/_localcos/" + route))
            .header("Authorization", "Bearer " + System.getenv("LOCALCOS_SECRET_KEY"))
            .POST(HttpRequest.BodyPublishers.ofString(body))
            .build();
    HttpResponse<String> answer = HttpClient.newHttpClient().send(request, HttpResponse.BodyHandlers.ofString());
    assertTrue(answer.statusCode() < 300, answer.body());
  }

  @BeforeEach
  void reset() throws Exception {
    control("reset", "");
  }

  @Test
  void downloadSurvivesABusyServer() throws Exception {
    // Set up as in production: no endpoint and no proxy.
    var keys = new BasicCOSCredentials(System.getenv("COS_SECRETID"), System.getenv("COS_SECRETKEY"));
    var cos = new COSClient(keys, new ClientConfig(new Region("ap-guangzhou")));
    cos.putObject(BUCKET, "report.txt", "hello");

    control("faults", "{\"times\": 1, \"fault\": {\"kind\": \"error\", \"code\": \"SlowDown\"}}");

    assertEquals("hello", new String(cos.getObject(BUCKET, "report.txt").getObjectContent().readAllBytes()));
    cos.shutdown();
  }
}
