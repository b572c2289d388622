import java.util.List;
import org.apache.jena.graph.Node;
import org.apache.jena.riot.RDFDataMgr;
import org.apache.jena.sparql.core.DatasetGraph;
import org.apache.jena.sparql.core.DatasetGraphFactory;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.exec.QueryExec;
import org.apache.jena.sparql.exec.RowSet;
import org.apache.jena.system.Txn;
import org.apache.jena.tdb2.DatabaseMgr;

/** The baseline: Jena as it comes, with nothing of ProbSPARQL. */
public final class Stock {
    private Stock() {}

    /** Parses and runs a SELECT, and counts its rows. Like a Store, it copies every term's text. */
    public static int select(DatasetGraph dataset, String query) {
        return Txn.calculateRead(dataset, () -> {
            try (QueryExec exec = QueryExec.dataset(dataset).query(query).build()) {
                RowSet rows = exec.select();
                List<Var> vars = rows.getResultVars();
                StringBuilder text = new StringBuilder();
                rows.forEachRemaining(row -> {
                    for (Var var : vars) {
                        Node term = row.get(var);
                        if (term != null)
                            text.append(term.isLiteral() ? term.getLiteralLexicalForm() : term.toString());
                    }
                });
                return (int) rows.getRowNumber();
            }
        });
    }

    /** The counterpart of once.py, with the same arguments and output. */
    public static void main(String[] arguments) {
        String location = arguments[0], file = arguments[1], query = arguments[2];
        DatasetGraph dataset = location.isEmpty()
                ? DatasetGraphFactory.createTxnMem()
                : DatabaseMgr.connectDatasetGraph(location);
        if (!file.isEmpty())
            Txn.executeWrite(dataset, () -> RDFDataMgr.read(dataset, file));
        System.out.println(select(dataset, query));
        System.gc();
        System.out.println(Runtime.getRuntime().totalMemory() - Runtime.getRuntime().freeMemory());
        dataset.close();
    }
}
