import org.junit.Test;

/** Surefire runs it in a JVM that Maven starts. */
public final class StorageTest {
  @Test
  public void usesBothClouds() throws Exception {
    CosApp.main(new String[0]);
    OssApp.main(new String[0]);
  }
}
