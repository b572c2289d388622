package org.probsparql.access;

import com.google.gson.Gson;
import com.google.gson.JsonParseException;
import java.io.IOException;
import java.io.InputStream;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.List;
import java.util.Objects;
import org.apache.commons.collections4.map.LRUMap;
import org.apache.jena.atlas.web.ContentType;
import org.apache.jena.query.QueryCancelledException;
import org.apache.jena.riot.Lang;
import org.apache.jena.riot.WebContent;
import org.apache.jena.riot.resultset.ResultSetLang;
import org.apache.jena.riot.rowset.RowSetReaderRegistry;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.resultset.ResultsReader;
import org.probsparql.algebra.OpSyntax;
import org.probsparql.bridge.Bridge;

/** A remote SPARQL endpoint, for the length of one request. */
final class Endpoint {
    private static final String ACCEPT =
            "application/sparql-results+json, application/sparql-results+xml;q=0.9";
    private static final int MAX_URL = 2048, ANSWERS_KEPT = 4;
    private static final String PROBE = "SELECT ?x WHERE { BIND(1 AS ?x) }";

    /** An entry of the headers that {@code server/annotations.py} writes. */
    private static final class Warning {
        String function = "", reason = "", example = "";
        long count = 1;
    }

    private interface Channel {
        void add(String function, String reason, long count, String example);
    }

    private final String url;
    private final Web web;
    private final Bridge bridge;
    /** Rows that differ only in what is matched here all ask the same. */
    private final LRUMap<String, List<Binding>> answers = new LRUMap<>(ANSWERS_KEPT);
    private Boolean isOurs;

    Endpoint(String url, Web web, Bridge bridge) {
        this.url = url.replaceFirst("#.*", "");
        this.web = web;
        this.bridge = bridge;
    }

    /** Whether it knows distributions. Ours send their statistics with every answer. */
    boolean isOurs() throws IOException {
        if (isOurs == null)
            ask(PROBE).close();
        return isOurs;
    }

    List<Binding> select(Op pattern) throws IOException {
        OpSyntax query = new OpSyntax(pattern);
        List<Binding> rows = answers.get(query.text());
        if (rows == null) {
            try (Web.Download answer = ask(query.text())) {
                rows = rows(answer);
                answer.headers().allValues("ProbSPARQL-Warnings").forEach(header -> passOn(header, "warnings", bridge::warn));
                answer.headers().allValues("ProbSPARQL-Notices").forEach(header -> passOn(header, "notices", bridge::notice));
            }
            answers.put(query.text(), rows);
        }
        return rows.stream().map(query::read).toList();
    }

    private Web.Download ask(String query) throws IOException {
        String form = "query=" + URLEncoder.encode(query, StandardCharsets.UTF_8);
        String whole = url + (url.contains("?") ? "&" : "?") + form;
        Web.Download answer = whole.length() <= MAX_URL ? web.fetch(whole, ACCEPT, null) : web.fetch(url, ACCEPT, form);
        isOurs = answer.headers().firstValue("ProbSPARQL-Stats").isPresent()
                || answer.headers().firstValue("ProbSPARQL-Warnings").isPresent();
        return answer;
    }

    private void passOn(String header, String kind, Channel channel) {
        String place = "SERVICE <" + Address.redact(url) + ">";
        for (Warning warning : warnings(header, kind)) {
            String example = printable(warning.example);
            channel.add(printable(warning.function), printable(warning.reason), Math.max(warning.count, 1),
                    example.isEmpty() ? place : example + " in " + place);
        }
    }

    private static List<Warning> warnings(String header, String kind) {
        try {
            return List.of(new Gson().fromJson(header, Warning[].class));
        } catch (JsonParseException | NullPointerException malformed) {
            Warning unread = new Warning();
            unread.function = "SERVICE";
            unread.reason = "the endpoint sent " + kind + " that cannot be read";
            return List.of(unread);
        }
    }

    private static String printable(String text) {
        return Web.printable(Objects.requireNonNullElse(text, ""));
    }

    private List<Binding> rows(Web.Download answer) throws IOException {
        try (InputStream in = Files.newInputStream(answer.file())) {
            return ResultsReader.create().forceLang(lang(answer.mediaType())).build().readRowSet(in).stream()
                    .peek(row -> bridge.cancellation().check())
                    .toList();
        } catch (QueryCancelledException cancelled) {
            throw cancelled;
        } catch (RuntimeException malformed) {
            throw new IOException("its answer is not a table of results: " + malformed.getMessage());
        }
    }

    /** Not CSV, which does not tell an IRI from a literal. */
    private static Lang lang(String mediaType) throws IOException {
        ContentType type = mediaType.isBlank() ? null : ContentType.create(mediaType);
        Lang lang = type == null ? ResultSetLang.RS_XML
                : WebContent.contentTypeToLangResultSet(type.getContentTypeStr());
        if (lang == null || !RowSetReaderRegistry.isRegistered(lang) || lang.equals(ResultSetLang.RS_CSV))
            throw new IOException("it answered with " + mediaType + ", not SPARQL results in JSON or XML");
        return lang;
    }
}
