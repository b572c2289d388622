package org.probsparql.access;

import java.io.IOException;
import java.io.InputStream;
import java.net.ConnectException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpHeaders;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.security.cert.CertPathBuilderException;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import org.apache.commons.lang3.StringUtils;
import org.apache.commons.lang3.exception.ExceptionUtils;
import org.probsparql.Cancellation;
import org.probsparql.Fault;

/**
 * Fetches from the allowed places, and follows redirects only among them. A body goes to a
 * temporary file first, so the only wait on the network is one that can be cancelled.
 */
record Web(Places places, Certificates certificates, Cancellation cancellation) {
    private static final Set<Integer> REDIRECTS = Set.of(301, 302, 303, 307, 308);
    private static final int SEE_OTHER = 303;
    private static final int MAX_REDIRECTS = 10;
    private static final int ERROR_BYTES = 16_384, ERROR_WIDTH = 500;

    record Download(Path file, String url, HttpHeaders headers) implements AutoCloseable {
        String mediaType() {
            return headers.firstValue("Content-Type").orElse("");
        }

        @Override
        public void close() throws IOException {
            Files.deleteIfExists(file);
        }
    }

    /** Posts {@code form}, or gets if that is null. */
    Download fetch(String url, String accept, String form) throws IOException {
        Path file = Files.createTempFile("probsparql-", null);
        try {
            HttpResponse<Path> response = follow(Address.of(url), accept, form, file);
            Download download = new Download(file, response.uri().toString(), response.headers());
            if (response.statusCode() / 100 != 2)
                throw new IOException("the server answered with status " + response.statusCode() + explanation(download));
            return download;
        } catch (IOException | RuntimeException failure) {
            file.toFile().delete();
            if (failure instanceof IllegalArgumentException)
                throw new IOException("not a URL that can be fetched: " + failure.getMessage());
            throw failure;
        }
    }

    /** The start of an error page, as one line that is safe to print. */
    private static String explanation(Download page) throws IOException {
        String text;
        try (InputStream in = Files.newInputStream(page.file())) {
            text = new String(in.readNBytes(ERROR_BYTES), StandardCharsets.UTF_8);
        }
        if (text.indexOf(0) >= 0)
            return "";
        if (page.mediaType().contains("html"))
            text = text.replaceAll("(?is)<(style|script)\\b.*?(</\\1>|$)|<[^>]*+>?", " ");
        text = StringUtils.abbreviate(printable(text), ERROR_WIDTH);
        return text.isEmpty() ? "" : ": " + text;
    }

    /** Another server's text, without passwords or what a terminal would obey. */
    static String printable(String text) {
        return Address.redact(text).replaceAll("[\\s\\p{Cc}\\p{Cf}]+", " ").strip();
    }

    private HttpResponse<Path> follow(Address address, String accept, String form, Path file) throws IOException {
        URI uri = URI.create(address.url());
        for (int redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
            HttpResponse<Path> response = send(uri, address.authorizationFor(uri), accept, form, file);
            String location = response.headers().firstValue("Location").orElse(null);
            if (location == null || !REDIRECTS.contains(response.statusCode()))
                return response;
            uri = uri.resolve(Address.of(location).url());
            if (!places.contains(uri.toString()))
                throw new Fault(Fault.Kind.ACCESS, "a redirect to <" + uri + "> leaves the allowed places");
            if (response.statusCode() == SEE_OTHER)
                form = null;
        }
        throw new IOException("more than " + MAX_REDIRECTS + " redirects");
    }

    private HttpResponse<Path> send(URI uri, String authorization, String accept, String form, Path file) throws IOException {
        HttpRequest.Builder request = HttpRequest.newBuilder(uri)
                .header("Accept", accept).header("User-Agent", "pyprobsparql");
        if (authorization != null)
            request.header("Authorization", authorization);
        if (form != null)
            request.header("Content-Type", "application/x-www-form-urlencoded")
                    .POST(HttpRequest.BodyPublishers.ofString(form));
        HttpClient client = Clients.of(uri, certificates);
        var body = HttpResponse.BodyHandlers.ofFile(file, StandardOpenOption.WRITE, StandardOpenOption.TRUNCATE_EXISTING);
        try {
            return await(client.sendAsync(request.build(), body));
        } catch (IOException failure) {
            // The server may have closed a kept connection. Java then repeats a GET, and a posted query is as harmless.
            if (form == null || !failure.getMessage().contains("received no bytes"))
                throw failure;
            return await(client.sendAsync(request.build(), body));
        }
    }

    private <T> T await(Future<T> exchange) throws IOException {
        try {
            return cancellation.await(exchange);
        } catch (ExecutionException failure) {
            Throwable cause = failure.getCause();
            if (ExceptionUtils.indexOfType(cause, CertPathBuilderException.class) >= 0)
                throw new IOException("its certificate is not trusted: name a file of trusted ones in SSL_CERT_FILE");
            throw new IOException(cause instanceof ConnectException ? "cannot connect"
                    : Objects.requireNonNullElse(cause.getMessage(), cause.toString()));
        }
    }
}
