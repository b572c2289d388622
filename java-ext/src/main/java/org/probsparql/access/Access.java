package org.probsparql.access;

import com.apicatalog.jsonld.loader.SchemeRouter;
import org.apache.jena.query.ARQ;
import org.apache.jena.riot.system.StreamRDF;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.OpVisitorBase;
import org.apache.jena.sparql.algebra.op.OpService;
import org.apache.jena.sparql.algebra.walker.Walker;
import org.apache.jena.sparql.core.DatasetGraph;
import org.apache.jena.sparql.modify.request.UpdateLoad;
import org.apache.jena.sparql.util.Context;
import org.probsparql.Cancellation;
import org.probsparql.Fault;
import org.probsparql.storage.Loading;
import org.probsparql.storage.RdfInput;

/** What a query or an update may reach outside its dataset. */
public record Access(Places services, Places loads, Documents documents) {
    public void configure(Context context) {
        context.set(ARQ.httpServiceAllowed, !services.isEmpty());
    }

    public void check(Op op) {
        Walker.walk(op, new OpVisitorBase() {
            @Override
            public void visit(OpService service) {
                if (service.getService().isURI() && !services.contains(service.getService().getURI()))
                    throw new Fault(Fault.Kind.ACCESS, "SERVICE <" + service.getService() + "> is not allowed");
            }
        });
    }

    public void load(UpdateLoad operation, DatasetGraph dataset, Cancellation cancellation) {
        String url = operation.getSource();
        if (!loads.contains(url))
            throw new Fault(Fault.Kind.ACCESS, "LOAD <" + url + "> is not allowed");
        try {
            String error = documents.read(Places.file(url).toString(), url, "",
                    parser(new Loading(dataset::add, dataset.prefixes(), operation.getDest()), cancellation));
            if (error != null)
                throw new Fault(Fault.Kind.DATA, error);
        } catch (java.net.URISyntaxException error) {
            throw new Fault(Fault.Kind.DATA, error.getMessage());
        }
    }

    public RdfInput parser(StreamRDF sink, Cancellation cancellation) {
        return new RdfInput(sink, loads == Places.ANYWHERE ? SchemeRouter.defaultInstance() : (url, options) -> {
            throw new Fault(Fault.Kind.ACCESS, "the JSON-LD context <" + url + "> may not be fetched");
        }, cancellation);
    }
}
