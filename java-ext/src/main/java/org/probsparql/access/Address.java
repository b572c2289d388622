package org.probsparql.access;

import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.util.Base64;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.commons.codec.DecoderException;
import org.apache.commons.codec.net.PercentCodec;

/** A URL, and apart from it the {@code user:password} that was written in it, or null. */
record Address(String url, String credentials) {
    private static final Pattern CREDENTIALS = Pattern.compile("(?<=://)([^/?#\\s]*)@");

    static Address of(String url) {
        Matcher found = CREDENTIALS.matcher(url);
        return found.find() && found.start() == url.indexOf(':') + "://".length()
                ? new Address(url.substring(0, found.start()) + url.substring(found.end()), found.group(1))
                : new Address(url, null);
    }

    /** The text without the users and passwords of any URL in it. */
    static String redact(String text) {
        return CREDENTIALS.matcher(text).replaceAll("");
    }

    /** The Authorization header, or null. A redirect to another scheme, host or port gets none. */
    String authorizationFor(URI target) {
        URI own = URI.create(url);
        if (credentials == null || !origin(own).equalsIgnoreCase(origin(target)))
            return null;
        byte[] pair = (credentials.contains(":") ? credentials : credentials + ":").getBytes(StandardCharsets.UTF_8);
        try {
            return "Basic " + Base64.getEncoder().encodeToString(new PercentCodec().decode(pair));
        } catch (DecoderException stray) {
            throw new IllegalArgumentException("write a % in its user or password as %25");
        }
    }

    private static String origin(URI uri) {
        return uri.getScheme() + "://" + uri.getRawAuthority();
    }
}
