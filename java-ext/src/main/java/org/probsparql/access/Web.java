package org.probsparql.access;

import java.io.IOException;
import java.net.ConnectException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicBoolean;
import org.apache.jena.query.QueryCancelledException;
import org.probsparql.Fault;

/**
 * Fetches from the allowed places, and follows redirects only among them. A body goes to a
 * temporary file first, so the only wait on the network is one that can be cancelled.
 */
record Web(Places places, AtomicBoolean cancelled) {
    private static final HttpClient CLIENT = HttpClient.newBuilder()
            .version(HttpClient.Version.HTTP_1_1)
            .followRedirects(HttpClient.Redirect.NEVER)
            .connectTimeout(Duration.ofSeconds(30))
            .build();
    private static final Set<Integer> REDIRECTS = Set.of(301, 302, 303, 307, 308);
    private static final int SEE_OTHER = 303;
    private static final int MAX_REDIRECTS = 10;

    record Download(Path file, String url, String mediaType) implements AutoCloseable {
        @Override
        public void close() throws IOException {
            Files.deleteIfExists(file);
        }
    }

    /** Posts {@code form}, or gets if that is null. */
    Download fetch(String url, String accept, String form) throws IOException {
        Path file = Files.createTempFile("probsparql-", null);
        try {
            HttpResponse<Path> response = follow(URI.create(url), accept, form, file);
            if (response.statusCode() / 100 != 2)
                throw new IOException("the server answered with status " + response.statusCode());
            return new Download(file, response.uri().toString(),
                    response.headers().firstValue("Content-Type").orElse(""));
        } catch (IOException | RuntimeException failure) {
            file.toFile().delete();
            if (failure instanceof IllegalArgumentException)
                throw new IOException("not a URL that can be fetched: " + failure.getMessage());
            throw failure;
        }
    }

    private HttpResponse<Path> follow(URI uri, String accept, String form, Path file) throws IOException {
        for (int redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
            HttpResponse<Path> response = send(uri, accept, form, file);
            String location = response.headers().firstValue("Location").orElse(null);
            if (location == null || !REDIRECTS.contains(response.statusCode()))
                return response;
            uri = uri.resolve(location);
            if (!places.contains(uri.toString()))
                throw new Fault(Fault.Kind.ACCESS, "a redirect to <" + uri + "> leaves the allowed places");
            if (response.statusCode() == SEE_OTHER)
                form = null;
        }
        throw new IOException("more than " + MAX_REDIRECTS + " redirects");
    }

    private HttpResponse<Path> send(URI uri, String accept, String form, Path file) throws IOException {
        HttpRequest.Builder request = HttpRequest.newBuilder(uri)
                .header("Accept", accept).header("User-Agent", "pyprobsparql");
        if (form != null)
            request.header("Content-Type", "application/x-www-form-urlencoded")
                    .POST(HttpRequest.BodyPublishers.ofString(form));
        return await(CLIENT.sendAsync(request.build(), HttpResponse.BodyHandlers.ofFile(
                file, StandardOpenOption.WRITE, StandardOpenOption.TRUNCATE_EXISTING)));
    }

    private <T> T await(Future<T> exchange) throws IOException {
        try {
            while (cancelled == null || !cancelled.get()) {
                try {
                    return exchange.get(50, TimeUnit.MILLISECONDS);
                } catch (TimeoutException notYet) {
                    continue;
                }
            }
        } catch (ExecutionException failure) {
            Throwable cause = failure.getCause();
            throw new IOException(cause instanceof ConnectException ? "cannot connect"
                    : Objects.requireNonNullElse(cause.getMessage(), cause.toString()));
        } catch (InterruptedException interrupted) {
            Thread.currentThread().interrupt();
        }
        exchange.cancel(true);
        throw new QueryCancelledException();
    }
}
