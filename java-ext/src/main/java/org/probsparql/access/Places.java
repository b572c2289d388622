package org.probsparql.access;

import java.io.IOException;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;
import org.probsparql.Fault;
import org.probsparql.storage.Database;

/** The URLs under some prefixes. Scheme, host and port must be equal, and paths match by segment. */
public final class Places {
    public static final Places ANYWHERE = new Places(null);

    /** Dot segments and slashes in the disguises that some servers see through. */
    private static final Pattern AMBIGUOUS = Pattern.compile(
            "(?i)/(\\.|%2e){1,2}(/|;|%3b|$)|%2f|%5c|%00|%25(25|2e|2f|5c)");

    private final List<Place> prefixes;

    private Places(List<Place> prefixes) {
        this.prefixes = prefixes;
    }

    public static Places under(String[] prefixes) {
        return new Places(Arrays.stream(prefixes).map(Places::prefix).toList());
    }

    private static Place prefix(String url) {
        Place place = Place.of(url);
        if (place == null)
            throw new Fault(Fault.Kind.ACCESS, "the prefix " + Address.redact(url)
                    + " is not a plain http:, https: or file: URL, such as https://example.org/data/");
        return place;
    }

    boolean contains(String url) {
        if (prefixes == null)
            return true;
        Place place = prefixes.isEmpty() ? null : Place.of(Address.of(url).url());
        return place != null && prefixes.stream().anyMatch(place::isUnder);
    }

    boolean isEmpty() {
        return prefixes != null && prefixes.isEmpty();
    }

    /** The path ends in a slash, so that /data does not take in /database. */
    private record Place(String origin, String path, String query) {
        /** Null for a URL that could be read in more than one way. */
        static Place of(String url) {
            try {
                URI uri = new URI(new URI(url).toASCIIString());
                String scheme = String.valueOf(uri.getScheme()).toLowerCase(Locale.ROOT);
                if (uri.isOpaque() || AMBIGUOUS.matcher(uri.getRawPath()).find())
                    return null;
                return switch (scheme) {
                    case "file" -> new Place(scheme, closed(Database.real(file(url)).toUri().getRawPath()), null);
                    case "http" -> onWeb(scheme, uri, 80);
                    case "https" -> onWeb(scheme, uri, 443);
                    default -> null;
                };
            } catch (URISyntaxException | IOException | IllegalArgumentException malformed) {
                return null;
            }
        }

        private static Place onWeb(String scheme, URI uri, int usualPort) {
            if (uri.getHost() == null || uri.getRawUserInfo() != null)
                return null;
            String origin = "%s://%s:%d".formatted(scheme, uri.getHost().toLowerCase(Locale.ROOT),
                    uri.getPort() < 0 ? usualPort : uri.getPort());
            return new Place(origin, closed(uri.getRawPath()), uri.getRawQuery());
        }

        private static String closed(String path) {
            return path.endsWith("/") ? path : path + "/";
        }

        boolean isUnder(Place prefix) {
            return origin.equals(prefix.origin) && path.startsWith(prefix.path)
                    && (prefix.query == null || (query + "&").startsWith(prefix.query + "&"));
        }
    }

    /** The file that a file: URL names. */
    static Path file(String url) throws URISyntaxException {
        // Not toASCIIString, which would also compose accents, and so name another file.
        StringBuilder ascii = new StringBuilder();
        for (byte unit : url.replaceFirst("#.*", "").getBytes(StandardCharsets.UTF_8))
            ascii.append(unit > ' ' ? Character.toString(unit) : "%%%02X".formatted(unit));
        try {
            return Path.of(new URI(ascii.toString().replaceFirst("(?i)^file://localhost/", "file:///")));
        } catch (IllegalArgumentException notAFile) {
            throw new URISyntaxException(url, notAFile.getMessage());
        }
    }
}
