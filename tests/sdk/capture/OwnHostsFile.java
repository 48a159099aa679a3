import java.io.IOException;

/** Names its own hosts file in main, and then prints the body at a URL. */
final class OwnHostsFile {
    private OwnHostsFile() {}

    public static void main(String[] arguments) throws IOException {
        System.setProperty("jdk.net.hosts.file", arguments[0]);
        Fetch.main(new String[] {arguments[1]});
    }
}
