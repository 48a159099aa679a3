package localcos;

import java.lang.instrument.Instrumentation;
import java.net.ProxySelector;
import java.nio.file.Path;
import java.nio.file.Paths;

/** Turns a JVM's connections to the captured hosts to localcos, and has it trust the local CA. For JDK 8 and later. */
public final class Agent {
    private Agent() {}

    /** Each step stands alone, and none may stop the JVM from starting. */
    public static void premain(String arguments, Instrumentation instrumentation) {
        Path folder;
        Settings settings;
        try {
            folder = Paths.get(Agent.class.getProtectionDomain().getCodeSource().getLocation().toURI()).getParent();
            settings = new Settings(folder.resolve("settings.txt"));
            ProxySelector.setDefault(new Routes(settings, ProxySelector.getDefault()));
        } catch (Exception | LinkageError error) {
            warn("route connections", error);
            return;
        }
        try {
            Resolver.install(settings, instrumentation);
        } catch (Exception | LinkageError error) {
            warn("resolve the storage hosts", error);
        }
        try {
            Trust.install(folder.resolve("ca.pem"));
        } catch (Exception | LinkageError error) {
            warn("trust the local CA", error);
        }
    }

    private static void warn(String step, Throwable error) {
        System.err.println("localcos: the Java hook cannot " + step + ": " + error);
    }
}
