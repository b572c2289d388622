package org.probsparql.access;

import java.io.ByteArrayInputStream;
import java.io.File;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509TrustManager;

/** The HTTP clients of the process. That for https: trusts what Java does, and what Python does. */
final class Clients {
    private static final HttpClient PLAIN = builder().build();
    /** A bundle may also hold comments and keys. */
    private static final Pattern PEM = Pattern.compile("-----BEGIN CERTIFICATE-----[^-]++-----END CERTIFICATE-----");

    private record Version(File file, long modified) {}

    private static List<Version> trusted;
    private static HttpClient secure;

    private Clients() {}

    static HttpClient of(URI uri, Certificates certificates) throws IOException {
        if (!"https".equalsIgnoreCase(uri.getScheme()))
            return PLAIN;
        return secure(certificates.files().lines().map(File::new).map(file -> new Version(file, file.lastModified())).toList());
    }

    private static synchronized HttpClient secure(List<Version> files) throws IOException {
        if (!files.equals(trusted)) {
            try {
                secure = builder().sslContext(trusting(files)).build();
            } catch (GeneralSecurityException failure) {
                throw new IOException("the trusted certificates cannot be used: " + failure.getMessage());
            }
            trusted = files;
        }
        return secure;
    }

    private static HttpClient.Builder builder() {
        return HttpClient.newBuilder()
                .version(HttpClient.Version.HTTP_1_1)
                .followRedirects(HttpClient.Redirect.NEVER)
                .connectTimeout(Duration.ofSeconds(30));
    }

    private static SSLContext trusting(List<Version> files) throws GeneralSecurityException, IOException {
        TrustManagerFactory trust = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
        trust.init((KeyStore) null);
        List<Certificate> all = new ArrayList<>(List.of(((X509TrustManager) trust.getTrustManagers()[0]).getAcceptedIssuers()));
        for (Version version : files)
            all.addAll(read(version.file));
        KeyStore anchors = KeyStore.getInstance(KeyStore.getDefaultType());
        anchors.load(null, null);
        for (Certificate certificate : all)
            anchors.setCertificateEntry(Integer.toString(anchors.size()), certificate);
        trust.init(anchors);
        SSLContext context = SSLContext.getInstance("TLS");
        context.init(null, trust.getTrustManagers(), null);
        return context;
    }

    /** One certificate that Java cannot read must not shut out the rest of a system's bundle. */
    private static List<Certificate> read(File file) throws CertificateException, IOException {
        CertificateFactory factory = CertificateFactory.getInstance("X.509");
        List<Certificate> found = new ArrayList<>();
        for (MatchResult block : PEM.matcher(Files.readString(file.toPath(), StandardCharsets.ISO_8859_1)).results().toList()) {
            try {
                found.add(factory.generateCertificate(new ByteArrayInputStream(block.group().getBytes(StandardCharsets.ISO_8859_1))));
            } catch (CertificateException unreadable) {
                continue;
            }
        }
        return found;
    }
}
