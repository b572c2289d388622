package org.probsparql.access;

import com.apicatalog.jsonld.loader.DocumentLoader;
import com.apicatalog.jsonld.loader.SchemeRouter;
import java.io.IOException;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.apache.jena.riot.WebContent;
import org.apache.jena.riot.system.StreamRDF;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.core.DatasetGraph;
import org.apache.jena.sparql.core.Quad;
import org.apache.jena.sparql.modify.request.UpdateLoad;
import org.apache.jena.sparql.service.ServiceExecutorRegistry;
import org.apache.jena.sparql.util.Context;
import org.probsparql.Cancellation;
import org.probsparql.Fault;
import org.probsparql.expr.RegexLibrary;
import org.probsparql.storage.Loading;
import org.probsparql.storage.RdfInput;

/** What a query, an update or a document may reach outside its dataset. */
public record Access(Places services, Places loads, Documents documents, Certificates certificates) {
    private static final DocumentLoader NO_CONTEXTS = (url, options) -> {
        throw new Fault(Fault.Kind.ACCESS,
                "the JSON-LD context <" + Address.redact(url.toString()) + "> may not be fetched: put it into the document");
    };

    /** Sets the guards of one execution. It wraps the context's registries, so set those first. */
    public void configure(Context context) {
        ServiceExecutorRegistry.set(context, new ServiceExecutorRegistry().add(new Federation(services, certificates)));
        RegexLibrary.install(context);
        if (isRestricted())
            Classes.guard(context);
    }

    /** Refuses a plan before it runs, since SILENT or a filter could hide a later refusal. */
    public void check(Op op) {
        if (isRestricted())
            new Inspection(endpoint -> Federation.check(services, endpoint), Access::checkFunction).walk(op);
    }

    /** Runs a LOAD in the open write transaction. SILENT does not hide a refusal. */
    public void load(UpdateLoad operation, DatasetGraph dataset, Cancellation cancellation) {
        String url = operation.getSource();
        if (!loads.contains(url))
            throw new Fault(Fault.Kind.ACCESS, "LOAD <" + Address.redact(url)
                    + "> is not allowed: a server opens places to LOAD with --allow-load PREFIX");
        // A silent failure does not abort the transaction, so nothing may be added before the end.
        List<Quad> held = new ArrayList<>();
        try {
            Loading loading = new Loading(
                    operation.isSilent() ? held::add : dataset::add, dataset.prefixes(), operation.getDest());
            read(url, parser(loading, cancellation), cancellation);
            held.forEach(dataset::add);
            loading.keepPrefixes();
        } catch (Fault fault) {
            if (!operation.isSilent() || fault.kind() != Fault.Kind.DATA)
                throw fault;
        }
    }

    public RdfInput parser(StreamRDF sink, Cancellation cancellation) {
        return new RdfInput(sink, isRestricted() ? NO_CONTEXTS : SchemeRouter.defaultInstance(), cancellation);
    }

    private boolean isRestricted() {
        return services != Places.ANYWHERE || loads != Places.ANYWHERE;
    }

    private static void checkFunction(String iri) {
        if (Classes.isRefused(iri))
            throw new Fault(Fault.Kind.ACCESS, "the function <" + iri + "> is not allowed on a server");
    }

    private void read(String url, RdfInput parser, Cancellation cancellation) {
        try {
            if (url.regionMatches(true, 0, "file:", 0, 5)) {
                Path file = Places.file(url);
                if (!Files.isRegularFile(file))
                    throw new IOException("no such file");
                parse(file, url, "", parser);
                return;
            }
            Web web = new Web(loads, certificates, cancellation);
            try (Web.Download download = web.fetch(url, WebContent.defaultRDFAcceptHeader, null)) {
                parse(download.file(), download.url(), download.mediaType(), parser);
            }
        } catch (IOException | URISyntaxException failure) {
            throw new Fault(Fault.Kind.DATA, "LOAD <" + Address.redact(url) + "> failed: " + failure.getMessage());
        }
    }

    private void parse(Path file, String url, String mediaType, RdfInput parser) {
        String error = documents.read(file.toString(), url, mediaType, parser);
        if (error != null)
            throw new Fault(Fault.Kind.DATA, error);
    }
}
