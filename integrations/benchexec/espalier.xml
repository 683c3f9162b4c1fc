<?xml version="1.0"?>
<!DOCTYPE benchmark PUBLIC "+//IDN sosy-lab.org//DTD BenchExec benchmark 2.3//EN" "https://www.sosy-lab.org/benchexec/benchmark-2.3.dtd">
<!-- Expects a checkout of sv-benchmarks, or a link to one, in this directory. -->
<benchmark tool="integrations.benchexec.espalier_tool" timelimit="15 min" memlimit="15 GB" cpuCores="2">
  <option name="--witness">witness.graphml</option>
  <resultfiles>witness.graphml</resultfiles>

  <rundefinition name="unreach-call"/>

  <tasks name="Concurrency">
    <include>sv-benchmarks/c/pthread*/*.yml</include>
    <propertyfile>sv-benchmarks/c/properties/unreach-call.prp</propertyfile>
  </tasks>
</benchmark>
