import java.util.ArrayList;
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

    /** Parses and runs a SELECT, and fetches every term, which TDB2 would otherwise put off. */
    public static List<Node[]> select(DatasetGraph dataset, String query) {
        return Txn.calculateRead(dataset, () -> {
            try (QueryExec exec = QueryExec.dataset(dataset).query(query).build()) {
                RowSet rows = exec.select();
                List<Var> vars = rows.getResultVars();
                List<Node[]> table = new ArrayList<>();
                rows.forEachRemaining(row -> {
                    Node[] terms = new Node[vars.size()];
                    for (int column = 0; column < terms.length; column++)
                        terms[column] = row.get(vars.get(column));
                    table.add(terms);
                });
                return table;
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
        System.out.println(select(dataset, query).size());
        System.gc();
        System.out.println(Runtime.getRuntime().totalMemory() - Runtime.getRuntime().freeMemory());
        dataset.close();
    }
}
