import java.io.IOException;
import java.net.URI;

/** Prints the body at a URL. */
final class Fetch {
    private Fetch() {}

    public static void main(String[] arguments) throws IOException {
        URI.create(arguments[0]).toURL().openStream().transferTo(System.out);
    }
}
